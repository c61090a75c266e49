# conda env create -f environment.yml, from the root of the checkout.
# A test keeps this list equal to pyproject.toml's.
name: fdlib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - autograd>=1.8
  - beautifulsoup4>=4.12
  - cloudpickle>=3.0
  - h5py>=3.11
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jinja2>=3.1.6
  - joblib>=1.5
  - jupyterlab>=4.3
  - matplotlib>=3.10
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - papermill>=2.6
  - scikit-rf>=1.6
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - -e .
