# Every target does the set-up first, which is quick once it has been done.
BIN := .venv/bin
MPIRUN ?= mpirun

# Let Open MPI 4 and 5 run as root, as in a container, and with more ranks than cores.
export OMPI_ALLOW_RUN_AS_ROOT ?= 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM ?= 1
export OMPI_MCA_rmaps_base_oversubscribe ?= 1
export PRTE_MCA_rmaps_default_mapping_policy ?= :oversubscribe

# NAME picks one computation. WSL puts the host's name there, so take it from the command line only.
ifneq ($(origin NAME), command line)
NAME :=
endif

.PHONY: setup run test validate bench slurm-test hosts-test

setup:
	@./setup.sh

run: setup
	$(MPIRUN) -n 2 $(BIN)/python -m hho_mpi cases/cavity2d.toml

test: setup
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal

validate: setup
	@./setup.sh --packages gmsh openfoam
	$(BIN)/python -m benchmarks.validate $(NAME)

benchmarks/peers/.venv/bin/netgen: | setup
	$(BIN)/python -m venv benchmarks/peers/.venv
	benchmarks/peers/.venv/bin/python -m pip install --quiet ngsolve mkl numpy

bench: setup benchmarks/peers/.venv/bin/netgen
	@./setup.sh --packages gmsh openfoam
	$(BIN)/python -m benchmarks.speed $(NAME)

slurm-test: setup
	@./setup.sh --packages slurmctld slurmd slurm-client munge libpmix-dev
	jobs/test/run

hosts-test: setup
	jobs/test/hosts
