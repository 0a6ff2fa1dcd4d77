// `__turnstile_access`, which the probes of toolchain/assembly.hpp call. It keeps every register that they
// have not saved themselves, and works on a spare stack, so that it leaves nothing on the thread's.
#include <cstddef>

#include "runtime/control.hpp"
#include "toolchain/assembly.hpp"

static_assert(offsetof(turnstile::runtime::Control, quiet) == 0 &&
              offsetof(turnstile::runtime::Control, spare_stack) == 16);
static_assert(turnstile::toolchain::probe_code(turnstile::toolchain::Probe::reported_write, 1) == 0x104);

#if defined(__x86_64__)
// The address is in rdi. Below the frame pointer are the caller's rdi and the probe's code, and then rax, the
// flags and rsi. All are cleared at the end, or they would pass for state in the gaps of a later frame.
asm(R"(
  .pushsection .text
  .globl __turnstile_access
  .type __turnstile_access, @function
__turnstile_access:
  .cfi_startproc
  pushq %rbp
  .cfi_def_cfa_offset 16
  .cfi_offset %rbp, -16
  movq %rsp, %rbp
  .cfi_def_cfa_register %rbp
  movq %rax, -24(%rbp)
  lahf
  seto %al
  movq %rax, -32(%rbp)
  movq %rsi, -40(%rbp)
  movq __turnstile_running@gottpoff(%rip), %rax
  movq %fs:(%rax), %rax
  testq %rax, %rax
  jz 2f
  cmpb $4, -16(%rbp)
  ja 1f
  cmpq (%rax), %rdi
  jb 1f
  movzbl -15(%rbp), %esi
  addq %rdi, %rsi
  jc 1f
  cmpq 8(%rax), %rsi
  jbe 2f
1:
  movl -16(%rbp), %esi
  movq 16(%rax), %rsp
  .irp register, rcx, rdx, r8, r9, r10, r11
  pushq %\register
  .endr
  subq $256, %rsp
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movaps %xmm\n, 16*\n(%rsp)
  .endr
  movq %rbp, %rdx
  call turnstile_probed
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movaps 16*\n(%rsp), %xmm\n
  .endr
  addq $256, %rsp
  .irp register, r11, r10, r9, r8, rdx, rcx
  popq %\register
  .endr
2:
  movq -32(%rbp), %rax
  addb $127, %al
  sahf
  movq -8(%rbp), %rdi
  movq -24(%rbp), %rax
  movq -40(%rbp), %rsi
  leave
  .cfi_def_cfa %rsp, 8
  .irp n, 1, 2, 3, 4, 5, 6
  movq $0, -8*\n(%rsp)
  .endr
  ret
  .cfi_endproc
  .size __turnstile_access, . - __turnstile_access
  .popsection
)");
#else
asm(R"(
  .pushsection .text
  .globl __turnstile_access
  .type __turnstile_access, %function
__turnstile_access:
  mrs x16, tpidr_el0
  adrp x17, :gottprel:__turnstile_running
  ldr x17, [x17, :gottprel_lo12:__turnstile_running]
  ldr x16, [x16, x17]
  cbz x16, 1f
  stp x29, x30, [sp, -16]!
  mov x29, sp
  ldr x16, [x16, 16]
  sub sp, x16, 656
  mrs x17, nzcv
  stp x17, x18, [sp]
  .irp n, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  str x\n, [sp, 8*\n]
  .endr
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
  str q\n, [sp, 128+16*\n]
  .endr
  mov x2, x29
  bl turnstile_probed
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
  ldr q\n, [sp, 128+16*\n]
  .endr
  .irp n, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  ldr x\n, [sp, 8*\n]
  .endr
  ldp x17, x18, [sp]
  msr nzcv, x17
  mov sp, x29
  ldp x29, x30, [sp], 16
1:
  ret
  .size __turnstile_access, . - __turnstile_access
  .popsection
)");
#endif
