# SSR: `make` builds the library and the programs; see README.md for the other targets.
# OUT is where the results go, so that several configurations can stand side by side.
OUT    ?= .
BUILD  := $(OUT)/build
PYTHON ?= /usr/bin/python3

CC       = mpicc
CFLAGS  ?= -O2 -g
PKG     := PKG_CONFIG_PATH=$(if $(PETSC_DIR),$(SLEPC_DIR)/$(PETSC_ARCH)/lib/pkgconfig:$(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig) pkg-config
FLAGS   := -std=c11 -D_POSIX_C_SOURCE=200809L -Wall -Wextra -fPIC -fvisibility=hidden -Iinclude $(patsubst -I%,-isystem %,$(shell $(PKG) --cflags-only-I slepc))
LIBS    := $(shell $(PKG) --libs slepc) $(patsubst -L%,-Wl$(shell echo ,)-rpath=%,$(shell $(PKG) --libs-only-L slepc)) -Wl,--as-needed \
           $(filter -llapack -lblas -lscalapack%,$(shell $(PKG) --static --libs petsc)) -lm

OBJECTS  := $(patsubst %.c,$(BUILD)/%.o,$(sort $(shell find src -name '*.c')))
PROGRAMS := $(patsubst examples/%.c,$(OUT)/%,$(wildcard examples/ssr_*.c))
SHARED   := $(patsubst %.c,$(BUILD)/%.o,$(wildcard examples/common/*.c))
TESTS    := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/test_*.c))
SUPPORT  := $(patsubst %.c,$(BUILD)/%.o,$(wildcard tests/support/*.c))
DRIVERS  := $(patsubst %.c,$(BUILD)/%,$(wildcard runs/*/*.c))

.PHONY: all test test-programs drivers clean
.SECONDARY:
all: $(OUT)/lib/libssr.so $(PROGRAMS)

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(OUT)/lib/libssr.so: $(OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -shared -Wl,--no-undefined $^ -o $@ $(LIBS)

# Tests and benchmarks reach private functions, which the shared library hides.
$(BUILD)/libssr.a: $(OBJECTS)
	rm -f $@ && $(AR) rcs $@ $^

$(OUT)/ssr_%: $(BUILD)/examples/ssr_%.o $(SHARED) $(OUT)/lib/libssr.so
	$(CC) $(CFLAGS) $< $(SHARED) -o $@ -L$(OUT)/lib -lssr -Wl,-rpath,'$$ORIGIN/lib' $(LIBS)

$(TESTS) $(DRIVERS): %: %.o $(SUPPORT) $(BUILD)/libssr.a
	$(CC) $(CFLAGS) $^ -o $@ $(LIBS)

test-programs: all $(TESTS)
drivers: all $(DRIVERS)

test: test-programs
	SSR_OUT=$(abspath $(OUT)) $(PYTHON) -m pytest -q tests $(TESTFLAGS)

clean:
	rm -rf $(BUILD) $(OUT)/lib $(PROGRAMS)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
