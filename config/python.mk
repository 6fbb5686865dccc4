# make python: the package, with its own copy of the library, in lib/python.
PACKAGE := $(OUT)/lib/python/ssr
MODULES := $(patsubst src/binding/python/ssr/%,$(PACKAGE)/%,$(shell find src/binding/python/ssr -name '*.py' -o -name py.typed 2>/dev/null))
BRIDGE  := $(call objects,$(wildcard src/binding/python/*.c))

.PHONY: python
python: $(MODULES) $(PACKAGE)/libssrbridge.so
	@rm -f $(filter-out $(MODULES),$(wildcard $(PACKAGE)/*.py $(PACKAGE)/*/*.py))

$(PACKAGE)/%: src/binding/python/ssr/%
	$(SHOW) cp $< $@

# A hard link is one library to the loader, also where a program loads lib/libssr.so by -dll_append.
$(PACKAGE)/$(SONAME): $(OUT)/lib/$(LIBRARY)
	$(SHOW) rm -f $@ && { ln $< $@ 2>/dev/null || cp $< $@; }

# Python's own functions stay undefined: the interpreter that loads the bridge has them.
$(PACKAGE)/libssrbridge.so: $(BRIDGE) $(PACKAGE)/$(SONAME)
	$(SHOW) $(LINK) -shared $^ -o $@ -Wl,-rpath,'$$ORIGIN' $(LIBS)
