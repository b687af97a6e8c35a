# In a clone: conda env create -f environment.yml, or the same with mamba or micromamba.
name: wsncore
channels:
  - conda-forge
dependencies:
  - python=3.11
  - clarabel>=0.10
  - cloudpickle>=3.0
  - cvxpy>=1.6
  - filelock>=3.30
  - h5py>=3.11
  - ipykernel>=6.29
  - ipython>=8.26
  - jinja2>=3.1
  - joblib>=1.5
  - jupyter_client>=8.6
  - jupyterlab>=4.2
  - matplotlib-base>=3.9
  - nbclient>=0.10
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - nbval>=0.11
  - networkx>=3.3
  - numpy>=2.0
  - openpyxl>=3.1
  - papermill>=2.6
  - pillow>=10.4
  - psutil>=5.9.8
  - pytest>=8
  - pyyaml>=6.0.1
  - scipy>=1.15
  - scs>=3.2.6
  - sympy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - traitlets>=5.14
  - pip
  - pip:
      - -e .
