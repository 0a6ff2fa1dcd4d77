#include "toolchain/flags.hpp"

#include "support/support.hpp"

namespace turnstile::testing {
namespace {

toolchain::Flags sorted(std::string_view line, const std::string& folder = "/") {
  return toolchain::sort_flags(toolchain::words_in(line, toolchain::Quoting::shell), {"flags", folder});
}

}  // namespace

TEST_CASE("a macro is defined however its flag is wrapped", "[toolchain]") {
  const Folder folder;
  folder.write("outer", "-O2\n@inner\n");
  folder.write("inner", "'-DFAST'");
  const std::string line = GENERATE("-DFAST", "-D FAST", "-Wp,-DFAST", "-Wp,-MD,x.d,-D,FAST", "@outer",
                                    "-Xpreprocessor -DFAST", "-Xclang -D -Xclang FAST");
  REQUIRE(sorted(line, folder.path()).preprocess == Words{"-D", "FAST"});
  REQUIRE(sorted("-Wp,-DFAST -UFAST").preprocess == Words{"-U", "FAST", "-D", "FAST"});
}

TEST_CASE("a forced or precompiled header is read once", "[toolchain]") {
  const Folder folder;
  const std::string header = folder.write("a.h", "");
  const std::string line = GENERATE("-Winvalid-pch -include a.h", "-include-pch a.h.pch",
                                    "-Xclang -include-pch -Xclang a.h.pch -Xclang -include -Xclang a.h");
  REQUIRE(sorted(line, folder.path()).preprocess == Words{"-include", header});
  REQUIRE(sorted("--include=a.h", folder.path()).preprocess == Words{"--include=" + header});
}

TEST_CASE("a flag that is unknown or cannot be honoured is refused by name", "[toolchain]") {
  const std::string flag =
      GENERATE("-fopenmp", "-fopenmp=libomp", "-fopenacc", "-fgnu-tm", "-fwarpv", "-m32",
               "-ftree-parallelize-loops=2", "-Wl,--wrap=f", "-include-pch", "-mllvm", "stray");
  REQUIRE_THROWS_WITH(sorted(flag), Contains(flag));
  REQUIRE_THROWS_WITH(sorted("-Xpreprocessor -fopenmp"), Contains("OpenMP"));
  REQUIRE_THROWS_WITH(sorted("@missing"), Contains("missing"));
}

TEST_CASE("the flags of ordinary builds, and turnstile's own, are accepted", "[toolchain]") {
  const toolchain::Flags flags = sorted(
      "-g -O2 -ffile-prefix-map=/a=. -fstack-protector-strong -fstack-clash-protection -Wformat -Wdate-time "
      "-Werror=format-security -fcf-protection -flto=auto -ffat-lto-objects -fdiagnostics-color=always -pipe "
      "-fno-openmp -ftls-model=initial-exec -fPIE -MD -MQ a.o -MF a.d -o a.o -c -Wl,-z,relro -fno-rtti "
      "-mno-avx");
  REQUIRE(flags.compile == Words{"-fno-rtti", "-mno-avx"});
  for (const bool is_clang : {false, true})
    REQUIRE_NOTHROW(toolchain::sort_flags(toolchain::code_flags(is_clang), {"flags", "/"}));
}

TEST_CASE("two commands for one file must give the same code", "[toolchain]") {
  const Folder folder;
  const std::string file = folder.write("a.c", "int main(void) { return STATUS; }\n");
  const auto check = [&](const std::string& second) {
    Json entries;
    for (const std::string& command : Words{"ccache cc -DSTATUS=0 -c a.c", second})
      entries.push_back({{"directory", folder.path()}, {"file", "a.c"}, {"command", command}});
    return run_turnstile(
        {"check", file, "--compile-commands", folder.write("commands.json", entries.dump())});
  };
  REQUIRE(check("cc -O3 -fPIC -Da_EXPORTS -DSTATUS=0 -c a.c").status == 0);
  REQUIRE_THAT(check("cc -DSTATUS=1 -c a.c").err, Contains("different code"));
}

TEST_CASE("turnstile_add_test checks each file with the flags that CMake gives it", "[toolchain]") {
  const Folder folder;
  folder.write("CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.22)
project(user C)
enable_testing()
add_executable(turnstile::cli IMPORTED)
set_property(TARGET turnstile::cli PROPERTY IMPORTED_LOCATION "${PROGRAM}")
include("${MODULE}")
turnstile_add_test(good SOURCES main.c LIBRARIES "$<$<CONFIG:Release>:my::part>" "$<$<CONFIG:Debug>:parallel>")
turnstile_add_test(bad SOURCES main.c LIBRARIES parallel)
add_library(part "$<1:part.c>")
add_library(my::part ALIAS part)
target_link_libraries(part PRIVATE m)
target_precompile_headers(part PRIVATE first.h)
target_compile_options(part PRIVATE "SHELL:-D SHELL=2")
set_target_properties(part PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
set_source_files_properties(part.c PROPERTIES COMPILE_DEFINITIONS "OWN=\"[\"")
add_library(parallel part.c)
target_compile_options(parallel PRIVATE -fopenmp)
)");
  folder.write("main.c", "int part(void);\nint main(void) { return part() != 15; }\n");
  folder.write("first.h", "#define FIRST 1\n");
  folder.write("part.c",
               "int part(void) { return FIRST + SHELL + 2 * sizeof OWN + CONFIGURED +\n"
               "  (__STDC_VERSION__ != 199901L) + !__STRICT_ANSI__; }\n");
  const Output configured =
      run_program({"cmake", "-S", folder.path(), "-B", folder.path("build"), "-DCMAKE_BUILD_TYPE=Release",
                   "-DCMAKE_C_FLAGS_RELEASE=-DCONFIGURED=8", std::string("-DPROGRAM=") + PROGRAM,
                   "-DMODULE=" + source_path("lib/catch2/add_test.cmake")});
  REQUIRE(configured.err.empty());
  const auto test = [&](const std::string& name) {
    return run_program({"ctest", "--test-dir", folder.path("build"), "-V", "-R", name}).out;
  };
  REQUIRE_THAT(test("good"), Contains("verified"));
  REQUIRE_THAT(test("bad"), Contains("-fopenmp is refused"));
}

}  // namespace turnstile::testing
