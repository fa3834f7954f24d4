EXTENSION = ptrc
MODULE_big = ptrc
PGFILEDESC = "ptrc - stops the server from computing the same thing twice"
DATA = $(wildcard sql/ptrc--*.sql)

objects_of = $(patsubst %.cpp,obj/%.o,$(sort $(1)))
stems_of = $(sort $(basename $(notdir $(wildcard $(1)))))

OBJS := $(call objects_of,$(shell find src/ -name '*.cpp'))

# An ERROR is a longjmp, so nothing may count on exceptions or destructors.
PG_CXXFLAGS = -std=c++20 -fno-exceptions -fno-rtti -fno-threadsafe-statics \
	-fvisibility=hidden -fno-plt -Wextra -Wno-register $(EXTRA_CXXFLAGS)
# The server's headers are system headers: their warnings are not ours to fix.
PG_CPPFLAGS := -Isrc
SHLIB_LINK = -Wl,--as-needed -lstdc++ -lm $(EXTRA_CXXFLAGS)
EXTRA_CLEAN = obj

# installcheck runs what passes on any server. The other tests need one that preloads the
# library, which scripts/test starts.
REGRESS = $(call stems_of,sql/partial_*.sql)
REGRESS_OPTS = --encoding=UTF8 --no-locale
ISOLATION = $(call stems_of,test/specs/partial_*.spec)
ISOLATION_OPTS = --inputdir=test --encoding=UTF8 --no-locale

# PGXS would compile C++ to bitcode without PG_CXXFLAGS.
override with_llvm = no

PG_CONFIG ?= pg_config
PG_CPPFLAGS += -isystem $(shell $(PG_CONFIG) --includedir-server)
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

# Changes whenever the compiler's command line does, so that objects made for one PostgreSQL are
# never linked for another.
obj/flags: FORCE
	@mkdir -p obj
	@echo '$(VERSION) $(COMPILE.cc)' | cmp -s - $@ || echo '$(VERSION) $(COMPILE.cc)' >$@

obj/%.o: %.cpp obj/flags
	@mkdir -p $(@D)
	$(COMPILE.cc) -MMD -MP -o $@ $<

# Each folder of test/modules/ is a server module that only tests load.
TEST_MODULES = $(notdir $(wildcard test/modules/*))
TEST_MODULE_LIBS = $(TEST_MODULES:%=obj/test/modules/%$(DLSUFFIX))
TEST_MODULE_DATA = $(wildcard test/modules/*/*.control test/modules/*/*--*.sql)

.SECONDEXPANSION:
$(TEST_MODULE_LIBS): obj/%$(DLSUFFIX): $$(call objects_of,$$(wildcard $$*/*.cpp))
	$(CXX) $(CXXFLAGS) $(LDFLAGS) -shared -o $@ $^

test-modules: $(TEST_MODULE_LIBS)

install-test-modules: test-modules installdirs
	$(if $(TEST_MODULES),$(INSTALL_SHLIB) $(TEST_MODULE_LIBS) '$(DESTDIR)$(pkglibdir)/')
	$(if $(TEST_MODULE_DATA),$(INSTALL_DATA) $(TEST_MODULE_DATA) '$(DESTDIR)$(datadir)/extension/')

UNIT_TESTS = $(addprefix obj/test/unit/,$(call stems_of,test/unit/*.cpp))

$(UNIT_TESTS): %: %.o
	$(CXX) $(CXXFLAGS) $(LDFLAGS) -o $@ $<

# The archive that PGXN takes, of the last commit.
RELEASE = ptrc-$(shell sed -n 's/^  "version": "\(.*\)",/\1/p' META.json)

dist:
	git archive --prefix=$(RELEASE)/ --output=$(RELEASE).zip HEAD

.PHONY: FORCE dist test-modules install-test-modules

-include $(shell find obj -name '*.d' 2>/dev/null)
