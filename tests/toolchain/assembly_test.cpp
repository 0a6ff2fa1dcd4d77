#include "toolchain/assembly.hpp"

#include <fmt/ranges.h>

#include "support/catch.hpp"
#include "support/text.hpp"

#if defined(__x86_64__)
namespace turnstile::testing {
namespace {

/// Such as "read 4, write 8".
std::string probes_in(const std::string& assembly) {
  constexpr std::array names{"read",           "write",         "update",         "reported read",
                             "reported write", "bounding read", "bounded read",   "echoed read",
                             "echoed write",   "repeated read", "repeated write", "stream",
                             "fence",          "refused",       "refused"};
  std::string found;
  const std::string probed = toolchain::add_probes(assembly);
  for (const std::string_view line : split(probed, '\n')) {
    if (line.find("__turnstile_access") == std::string_view::npos) continue;
    const unsigned long code = std::stoul(std::string(line.substr(line.rfind('$') + 1)));
    found += fmt::format("{}{}", found.empty() ? "" : ", ", names.at(code % 256));
    if (code >= 256) found += fmt::format(" {}", code / 256);
  }
  return found;
}

std::string function_of(const std::string& body) {
  return "f:\n.cfi_startproc\npushq %rbp\nmovq %rsp, %rbp\npushq %rbx\nsubq $24, %rsp\n" + body +
         "\nleave\nret\n.cfi_endproc\n";
}

bool comes_out_sealed(const std::string& assembly) {
  return toolchain::add_probes(assembly + ".size f, .-f\n")
             .find(fmt::format("{}", fmt::join(toolchain::sealed_mark, ","))) != std::string::npos;
}

}  // namespace

TEST_CASE("an instruction's use of memory is reported with its size, or refused", "[toolchain]") {
  const auto [instruction, probes] = GENERATE(table<std::string, std::string>({
      {"addq %rax, %rbx; leaq 8(%rax), %rbx; prefetcht0 (%rax); fxch %st(1)", ""},
      {"movq x@GOTPCREL(%rip), %rax; movsd .LC0(%rip), %xmm0", ""},
      {"call __tsan_read4@PLT; movl (%rax), %eax; andl $16777215, %eax", "read 4"},
      {"movl (%rax), %eax; nop; movl (%rbx), %ebx; andl $16777215, %ebx", "read 4, read 3"},
      {"call __tsan_write2@PLT; movb %al, 1(%rbx)", "reported write 2, write 1"},
      {"movl $3, %esi; call __tsan_read_range@PLT; movl (%rbx), %eax; nop",
       "bounding read 3, bounded read 4"},
      {"movl 0, %eax; movabsq %rax, 4096; movb $1, %fs:(%rax)", "read 4, write 8, write 1"},
      {"call *8(%rax); jmp *table(,%rax,8); call *%rax", "read 8, read 8"},
      {"shlw %cl, (%rax); setne (%rax); cmovl (%rax), %r8d", "update 2, write 1, read 4"},
      {"btsq $3, (%rax); andn (%rax), %rbx, %rcx; crc32b (%rax), %ecx", "update 8, read 8, read 1"},
      {"fildll (%rax); fmuls (%rax); fistps (%rax); fstpt (%rax)", "read 8, read 4, write 2, write 10"},
      {"rep; movsq (%rsi), %es:(%rdi); stosb", "repeated read 8, repeated write 8, write 1"},
      {"mulsd (%rax), %xmm0; cvttss2sil (%rax), %eax; vcvtpd2psy (%rax), %xmm0", "read 8, read 4, read 32"},
      {"vpmovzxbd (%rax), %ymm0; vpmovqw %zmm0, (%rax); vextracti128 $1, %ymm0, (%rax)",
       "read 8, write 16, write 16"},
      {"vaddps (%rax){1to16}, %zmm0, %zmm1; vpsllw (%rax), %ymm0, %ymm0", "read 4, read 16"},
      {"movnti %eax, (%rbx); sfence", "stream 4, fence"},
      {"newop (%rax), %eax; vnewps (%rax), %xmm0; newop", "refused, refused, refused"},
      {"vmovups (%rax), %zmm0{%k1}; vmovups %zmm0, (%rax){%k1}; maskmovdqu %xmm0, %xmm1",
       "refused, refused, refused"},
      {"btl %eax, (%rbx); xchgl %eax, (%rbx); lock incl (%rax)", "refused, refused, refused"},
      {"movl %gs:8, %eax; repz cmpsb; xlat; fxsave (%rax)", "refused, refused, refused, refused"},
  }));
  INFO(instruction);
  CHECK(probes_in(instruction + "\n") == probes);
}

TEST_CASE("only the copy that Clang leaves of an atomic load may go unrecorded", "[toolchain]") {
  const std::string code =
      "call __tsan_atomic32_load@PLT\nmovl (%rbx), %ecx\ncall __tsan_read4@PLT\nmovl (%rbx), %ecx\n";
  CHECK(probes_in(code + ".ident \"clang version 19\"\n") == "echoed read 4, read 4");
  CHECK(probes_in(code + ".ident \"GCC: 12\"\n") == "read 4, read 4");
}

TEST_CASE("only a destructor's store of a virtual table may go unrecorded", "[toolchain]") {
  const std::string code = "call __tsan_vptr_update@PLT\nmovq %rbx, (%rax)\n";
  CHECK(probes_in("_ZN1AD2Ev:\n" + code) == "echoed write 8");
  CHECK(probes_in("_ZN1AC2Ev:\n" + code) == "write 8");
}

TEST_CASE("inline assembly may only compute in registers", "[toolchain]") {
  const auto probes_of = [](const std::string& text) { return probes_in("#APP\n" + text + "\n#NO_APP\n"); };
  for (const char* text : {"PAUSE", "rep; nop", "1: dec %eax; jnz 1b", "bswap %eax # incl (%rax)",
                           ".p2align 4", R"(.pushsection .note, "a"; .ascii "a;b#"; .long 1; .popsection)"}) {
    INFO(text);
    CHECK(probes_of(text).empty());
  }
  for (const char* text : {"MOV (%RAX), %EBX", "mov x, %eax", "mfence", "std", "leave", "mov %rax, %rsp",
                           "wrfsbase %rax", "jmp elsewhere", "push %rax", "stosb", ".byte 0x0f, 0x31",
                           R"(.ascii "\x0f\x31")", ".fill 1, 2, 0x310f", R"(.section .mine, "ax"; .int 0)"}) {
    INFO(text);
    CHECK(probes_of(text) == "refused");
  }
}

TEST_CASE("a function is sealed only if nothing else can reach its frame", "[toolchain]") {
  const std::string plain = function_of("movl %edi, -20(%rbp)\nmovq 16(%rbp), %rax\nmovb (%rax), %al");
  CHECK(comes_out_sealed(plain));
  CHECK(probes_in(plain) == "read 8, read 1");
  CHECK(!comes_out_sealed(plain + ".cfi_startproc\nf.cold:\nleaq -20(%rbp), %rdi\n.cfi_endproc\n"));
  for (const char* body : {"leaq -20(%rbp), %rdi", "movq %rbp, %rax", "movq %rsp, (%rax)", "addq %rbp, %rax",
                           "movl -20(%rbp,%rax,4), %eax", "subq %rax, %rsp", "pushq %rbx",
                           "movq %rax, (%rsp)", "movq 0(%rbp), %rax", "movq %rax, %rbp", "#APP\n#NO_APP"}) {
    INFO(body);
    const std::string function = function_of(std::string("movw %di, -20(%rbp)\n") + body);
    CHECK(!comes_out_sealed(function));
    CHECK(probes_in(function).starts_with("write 2"));
  }
}

}  // namespace turnstile::testing
#endif
