# SSR: `make` builds the library and the programs. docs/install.md describes the targets and variables.

ifneq ($(filter deps,$(MAKECMDGOALS)),)
# PETSc may not be there yet, so a second make, which looks for it afresh, takes the other goals.
LATER := $(filter-out deps,$(MAKECMDGOALS))
.PHONY: deps $(LATER)
deps:
	@config/deps $(LATER)
	$(if $(LATER),+@$(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$$(getconf _NPROCESSORS_ONLN)) $(LATER))
$(LATER): deps
	@:
else

# OUT is where the results go, so that several configurations can stand side by side.
OUT    ?= .
BUILD  := $(OUT)/build
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
CFLAGS ?= -O2 -g

VERSION := $(shell awk '/define SSR_VERSION_/ { printf "%s%s", dot, $$3; dot = "." }' include/ssrsys.h)
SONAME  := libssr.so.$(firstword $(subst ., ,$(VERSION)))
LIBRARY := libssr.so.$(VERSION)

# Sets CC, MPIEXEC, SLEPC_INCLUDES, SLEPC_LIBS, KERNEL_LIBS and FILE_LIBS, or SLEPC_PROBLEM.
$(foreach line,$(shell PETSC_DIR='$(PETSC_DIR)' PETSC_ARCH='$(PETSC_ARCH)' SLEPC_DIR='$(SLEPC_DIR)' config/find-slepc | tr ' ' '^'),$(eval $(subst ^, ,$(line))))
ifneq ($(and $(SLEPC_PROBLEM),$(filter-out clean uninstall dist picture docs,$(or $(MAKECMDGOALS),all))),)
  $(error $(SLEPC_PROBLEM))
endif

SANITIZERS := $(if $(filter 1,$(SANITIZE)),-fsanitize=address -fsanitize=undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
LANGUAGE   := -std=c11 -D_POSIX_C_SOURCE=200809L -Wall -Wextra -Iinclude $(patsubst -I%,-isystem %,$(SLEPC_INCLUDES)) $(CPPFLAGS)
COMPILE    := $(strip $(CC) $(LANGUAGE) $(if $(filter 1,$(WERROR)),-Werror) -fPIC -fvisibility=hidden $(SANITIZERS) $(CFLAGS))
LINK       := $(strip $(CC) $(SANITIZERS) $(CFLAGS) $(LDFLAGS))
LIBS       := $(SLEPC_LIBS) -Wl,--as-needed $(KERNEL_LIBS) $(FILE_LIBS) $(LDLIBS) -lm

objects    = $(patsubst %.c,$(BUILD)/%.o,$(sort $(1)))
OBJECTS   := $(call objects,$(shell find src -name '*.c' -not -path 'src/binding/*'))
COMMON    := $(call objects,$(wildcard examples/common/*.c))
SUPPORT   := $(call objects,$(wildcard tests/support/*.c))
PROGRAMS  := $(patsubst examples/%.c,$(OUT)/%,$(wildcard examples/ssr_*.c))
TUTORIALS := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/tutorials/*.c))
TESTS     := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/*/test_*.c))
DRIVERS   := $(patsubst %.c,$(BUILD)/%,$(wildcard runs/*/*.c))

.PHONY: all run test test-programs drivers paper bench compare picture docs clean
.DELETE_ON_ERROR:
.SUFFIXES:
all: $(OUT)/lib/libssr.so $(OUT)/lib/pkgconfig/ssr.pc $(PROGRAMS)

# Each of these files holds a command, and is written anew when the command changes: what was made with the old one is then out of date.
RECORD_compile := $(COMPILE)
RECORD_link    := $(strip $(LINK) $(LIBS) $(patsubst $(BUILD)/%,%,$(OBJECTS) $(COMMON) $(SUPPORT)))
ifneq ($(shell cat $(BUILD)/compile.command 2>/dev/null),$(RECORD_compile))
  .PHONY: $(BUILD)/compile.command
endif
ifneq ($(shell cat $(BUILD)/link.command 2>/dev/null),$(RECORD_link))
  .PHONY: $(BUILD)/link.command
endif
$(BUILD)/compile.command $(BUILD)/link.command:
	@mkdir -p $(@D)
	@printf '%s' $(call quote,$(RECORD_$(basename $(@F)))) > $@

quote = '$(subst ','\'',$(1))'
# Without V=1, a rule shows only what it makes.
SHOW = $(if $(filter 1,$(V)),,@echo '  $@';) mkdir -p $(@D) &&
# $(call link_program,OBJECTS,PROGRAM,the way from the program's folder to the library's)
link_program = $(LINK) $(1) -o $(2) -L$(OUT)/lib -lssr -Wl,-rpath,'$$ORIGIN'/$(3) $(LIBS)

$(BUILD)/%.o: %.c $(BUILD)/compile.command
	$(SHOW) $(COMPILE) -MMD -MP -c $< -o $@

$(OUT)/lib/$(LIBRARY): $(OBJECTS) $(BUILD)/link.command
	$(SHOW) $(LINK) -shared -Wl,-soname,$(SONAME) -Wl,--no-undefined $(OBJECTS) -o $@ $(LIBS)

$(OUT)/lib/libssr.so: $(OUT)/lib/$(LIBRARY)
	$(SHOW) ln -sf $(LIBRARY) $(@D)/$(SONAME) && ln -sf $(SONAME) $@

# Tests and benchmarks reach private functions, which the shared library hides.
$(BUILD)/libssr.a: $(OBJECTS) $(BUILD)/link.command
	$(SHOW) rm -f $@ && $(AR) qcs $@ $(OBJECTS)

$(BUILD)/libcommon.a: $(COMMON) $(BUILD)/link.command
	$(SHOW) rm -f $@ && $(AR) qcs $@ $(COMMON)

$(PROGRAMS): $(OUT)/%: $(BUILD)/examples/%.o $(BUILD)/libcommon.a $(OUT)/lib/libssr.so
	$(SHOW) $(call link_program,$< $(BUILD)/libcommon.a,$@,lib)

$(TUTORIALS): %: %.o $(OUT)/lib/libssr.so
	$(SHOW) $(call link_program,$<,$@,../../../lib)

$(TESTS) $(DRIVERS): %: %.o $(SUPPORT) $(BUILD)/libcommon.a $(BUILD)/libssr.a
	$(SHOW) $(LINK) $^ -o $@ $(LIBS)

test-programs: all python $(TESTS) $(TUTORIALS)
drivers: all python $(DRIVERS)

# Open MPI does not by itself run as root, or start more ranks than there are cores. Its own leaks would drown ours, which -malloc_dump finds.
LAUNCH = OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
         OPENBLAS_NUM_THREADS=1 MPIEXEC=$(call quote,$(MPIEXEC)) SSR_OUT=$(call quote,$(abspath $(OUT))) \
         $(if $(SANITIZERS),SSR_SANITIZE=1 ASAN_OPTIONS=detect_leaks=0:quarantine_size_mb=32:exitcode=99 UBSAN_OPTIONS=print_stacktrace=1:exitcode=99)

run: all
	@echo '$(MPIEXEC) -n 64 $(OUT)/ssr_allen_cahn -ssr_k 1 -ssr_ns_depth 6 -ssr_monitor'
	@$(LAUNCH) OMPI_MCA_mpi_yield_when_idle=1 $(MPIEXEC) -n 64 $(OUT)/ssr_allen_cahn -ssr_k 1 -ssr_ns_depth 6 -ssr_monitor

test: test-programs
	@$(PYTHON) -c 'import pytest, xdist, numpy, scipy' || { echo 'The tests need these Python modules; `make deps test` installs them.'; exit 1; }
	@$(LAUNCH) $(PYTHON) -m pytest -q -n auto --maxprocesses 4 tests $(TESTFLAGS)

paper bench: drivers
	@$(LAUNCH) $(PYTHON) runs/$@/run.py $(ARGS)

compare: all python
	@$(LAUNCH) PYTHONPATH=$(call quote,$(abspath $(OUT))/lib/python)$${PYTHONPATH:+:$$PYTHONPATH} $(PYTHON) -m ssr.compare $(ARGS)

unexport DIR
picture:
	@$(PYTHON) runs/landscape/draw.py $(ARGS) -- $(call quote,$(or $(value DIR),out))

docs:
	@$(PYTHON) docs/reference.py $(BUILD)/docs

clean:
	rm -rf $(BUILD) $(OUT)/lib/libssr.so* $(OUT)/lib/pkgconfig/ssr.pc $(PACKAGE) $(PROGRAMS)
	@rmdir $(OUT)/lib/pkgconfig $(OUT)/lib/python $(OUT)/lib 2>/dev/null || true

include config/install.mk config/lint.mk config/python.mk
-include $(wildcard $(OBJECTS:.o=.d) $(COMMON:.o=.d) $(SUPPORT:.o=.d) $(BRIDGE:.o=.d) $(BUILD)/examples/*.d $(addsuffix .d,$(TUTORIALS) $(TESTS) $(DRIVERS)))

endif
