.PHONY: test check figures

test:
	python -m pytest -n 2

check:
	bash .ci/run

figures:
	python -m benchmarks
