# From the checkout: conda env create -f environment.yml, then pip install --no-deps -e .
name: wsncore
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - cvxpy==1.9.4
      - distributed==2026.11.0
      - h5py==3.16.0
      - hypothesis==6.177.1
      - ipykernel==7.4.0
      - jinja2==3.1.6
      - joblib==1.6.0
      - jupyterlab==4.7.0
      - matplotlib==3.11.2
      - mypy==2.5.0
      - nbconvert==7.18.0
      - nbformat==5.11.1
      - nbval==0.11.0
      - networkx==3.6.1
      - numpy==2.4.6
      - papermill==2.7.0
      - pymanopt==2.2.1
      - pytest==9.2.0
      - pytest-xdist==3.9.0
      - ruff==0.17.8
      - scipy==1.17.1
      - scs==3.4.0
      - sympy==1.14.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
