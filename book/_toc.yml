# Paths start at the root of the repository. The root page is book/index.md.
format: jb-book
root: index
parts:
  - caption: Start
    chapters:
      - file: notebooks/00_start
      - file: book/notation
  - caption: The theory
    chapters:
      - file: notebooks/01_why_sgd_stalls
      - file: notebooks/02_memorization
      - file: notebooks/03_lyapunov
      - file: notebooks/04_rate
      - file: notebooks/05_universal_step
      - file: notebooks/06_approximate_memory
      - file: notebooks/06b_tight_rate
  - caption: Neighbours in practice
    chapters:
      - file: notebooks/07_sharing
      - file: notebooks/08_replication
      - file: notebooks/09_fairness
      - file: notebooks/10_block_saga
      - file: notebooks/10b_fast_solver
      - file: notebooks/11_your_data
  - caption: Outlook
    chapters:
      - file: notebooks/12_wider_field
  - caption: The paper
    chapters:
      - file: book/paper_map
      - file: notebooks/slips
      - file: book/bibliography
  - caption: Teaching
    chapters:
      - file: book/assignments
      - file: book/instructors
  - caption: Reference
    chapters:
      - file: book/reference/install
      - file: book/reference/solvers
      - file: book/reference/command_line
      - file: book/reference/data
      - file: book/reference/files
      - file: book/reference/results
      - file: book/reference/speed
      - file: book/reference/limits
      - file: book/reference/api
      - file: book/reference/publishing
      - file: book/reference/contributing
