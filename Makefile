EXTENSION = ptrc
MODULE_big = ptrc
PGFILEDESC = "ptrc - stops the server from computing the same thing twice"
DATA = $(wildcard sql/ptrc--*.sql)
OBJS = $(patsubst %.cpp,%.o,$(sort $(shell find src -name '*.cpp')))

# An ERROR is a longjmp, so nothing may count on exceptions or destructors.
PG_CXXFLAGS = -std=c++20 -fno-exceptions -fno-rtti -fno-threadsafe-statics \
	-fvisibility=hidden -fno-plt -Wextra -Wno-register -MMD -MP
# The server's headers are system headers: their warnings are not ours to fix.
PG_CPPFLAGS = -Isrc -isystem $(shell $(PG_CONFIG) --includedir-server)
SHLIB_LINK = -Wl,--as-needed -lstdc++ -lm
EXTRA_CLEAN = $(OBJS:.o=.d)

REGRESS = $(sort $(basename $(notdir $(wildcard sql/partial_*.sql))))
REGRESS_OPTS = --encoding=UTF8

# PGXS would compile C++ to bitcode without PG_CXXFLAGS.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

-include $(OBJS:.o=.d)
