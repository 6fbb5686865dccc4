# make lint, its parts, and make format. `make lint FILES='a.c b.py'` checks only those files.
FILES   ?= $(shell find .ci config examples include runs src tests -type f -not -path 'tests/data/*' -not -path '*/__pycache__/*' 2>/dev/null | sort) $(wildcard docs/*.py)
scripts  = $(sort $(filter %.$(1),$(FILES)) $(shell awk 'FNR == 1 { if (/^\043!.*$(2)/) print FILENAME; nextfile }' $(FILES) </dev/null))
C_FILES  = $(filter %.c %.h,$(FILES))
PY_FILES = $(call scripts,py,python)

.PHONY: lint lint-format lint-tidy lint-flake8 lint-mypy lint-shell format
lint: lint-format lint-tidy lint-flake8 lint-mypy lint-shell

lint-format:
	@echo $(C_FILES) | xargs -r clang-format --dry-run --Werror

format:
	@echo $(C_FILES) | xargs -r clang-format -i

# clang-tidy does not know mpicc, so it is told where MPI's headers are. Without V=1 a finding is one line, and its long trail is dropped.
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show)))
lint-tidy:
	@echo $(filter %.c,$(FILES)) | xargs -r -n 4 -P $$(getconf _NPROCESSORS_ONLN) sh -c \
	  'said=$$(clang-tidy --quiet "$$@" -- $(LANGUAGE) $(MPI_INCLUDES) 2>&1) || { printf "%s\n" "$$said" | grep -Ei "$(if $(filter 1,$(V)),^,error:|not found)"; exit 1; }' sh

lint-flake8:
	@echo $(PY_FILES) | xargs -r flake8

# A folder at a time, since scripts in different folders may share a name.
TYPED = $(filter-out tests/%,$(PY_FILES))
lint-mypy:
	@status=0; for folder in $(sort $(dir $(TYPED))); do \
	  MYPYPATH=src/binding/python mypy --config-file config/mypy.ini --cache-dir $(BUILD)/mypy $$(printf '%s\n' $(TYPED) | grep "^$$folder[^/]*$$") || status=1; done; exit $$status

lint-shell:
	@echo $(call scripts,sh,sh$$) | xargs -r shellcheck -x -a
