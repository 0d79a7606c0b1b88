# conda env create -f environment.yml, from the root of the repository
name: nsaga
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.15
  # The engine
  - charset-normalizer>=3.3
  - joblib>=1.4
  - matplotlib>=3.9
  - numba>=0.62
  - numpy>=2.0
  - pandas>=2.2
  - pillow>=10
  - platformdirs>=4
  - psutil>=5.9
  - python-xxhash>=3.4
  - requests>=2.32.2
  - scikit-learn>=1.6
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - urllib3>=2
  # The course, its assignments, and clusters
  - cvxpy
  - dask
  - ipywidgets
  - jupyterlab
  - jupyterlab-myst
  - jupytext
  - nbgrader
  - sphinx  # for sphinx-mathjax-offline, which typesets the marking page
  - sympy
  # Excel and Parquet files
  - pyarrow>=15
  - python-calamine>=0.4
  # The tests
  - cryptography
  - hypothesis
  - mypy
  - nbval
  - openpyxl
  - pytest
  - pytest-xdist>=3.8
  - ruff
  # nsaga itself. It brings usearch, sphinx-mathjax-offline, and uv for the tests of the pins.
  - pip
  - pip:
      - -e .[test]
