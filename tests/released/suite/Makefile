# `make` builds and runs the tests. `make coverage` does the same, and leaves gcov's data in coverage/.
OBJECTS = test_share.o
LINKER = $(CC)
MODEL = 
FC = gfortran
BUILD = build
# Tests compare floats exactly, so no two operations may be fused.
BOTH = -g -w -ffp-contract=off $(MODEL) $(COVERAGE)
COMPILE_C = $(CC) $(BOTH) -fno-builtin -fpermissive -fcommon $(CFLAGS) -c
COMPILE_FORTRAN = $(FC) $(BOTH) -std=legacy -ffree-line-length-none -fno-range-check -J $(BUILD) $(FFLAGS) -c

test: $(BUILD)/suite
	@$(BUILD)/suite

coverage:
	@rm -f coverage/*.gcda
	@$(MAKE) --no-print-directory BUILD=coverage COVERAGE=--coverage test

clean:
	rm -rf build coverage

$(BUILD)/suite: $(addprefix $(BUILD)/,$(OBJECTS) runner.o support.o stubs.o)
	$(LINKER) $(BOTH) $(CFLAGS) -Wl,--wrap=main $^ $(LDFLAGS) -lm -o $@

$(addprefix $(BUILD)/,runner.o support.o stubs.o): $(BUILD)/%.o: %.c support.h | $(BUILD)/.made
	$(CC) -g -w -fno-builtin $(MODEL) -c $< -o $@

$(BUILD)/.made:
	@mkdir -p $(BUILD) && touch $@

# The sources are named only in the .flags files, so make cannot tell when they change, and always compiles them.
ALWAYS = always | $(BUILD)/.made
.PHONY: test coverage clean always

$(BUILD)/test_share.o: test_share.c $(ALWAYS)
	$(COMPILE_C) @share.flags $< -o $@
