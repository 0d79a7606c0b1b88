# Publishes the site, its slides and PDF, and the branch "notebooks": see book/reference/publishing.md.
# In the repository's settings, set Pages > Source to "GitHub Actions".
name: Pages

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions: {}

concurrency: pages

jobs:
  build:
    if: github.ref == 'refs/heads/main' # a run by hand may start from any branch
    runs-on: ubuntu-24.04 # not the latest: another TeX may set a line into the margin
    timeout-minutes: 45
    permissions:
      contents: read
    env:
      NSAGA_REPOSITORY: https://github.com/${{ github.repository }}
      NSAGA_COMMIT: ${{ github.sha }}
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - name: Install TeX Live. The runner has Chrome already.
        run: |
          sudo apt-get update
          sudo apt-get install -y --no-install-recommends \
            texlive-xetex texlive-fonts-recommended lmodern fonts-cmu fonts-dejavu
      - run: make book pdf
      - run: .venv/bin/python book/publish.py
      - uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: book/_build/public/_sources/notebooks
      - uses: actions/upload-pages-artifact@v5
        with:
          path: book/_build/public

  notebooks:
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: build/notebooks
      - run: python3 book/push_notebooks.py build/notebooks

  deploy:
    needs: notebooks # so that no page goes up before what it links to
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
