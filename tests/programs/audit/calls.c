// The audit's cases for the C library, atomics beside plain accesses, and intrinsics.
#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wchar.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "audit.h"

int __printf_chk(int flag, const char* format, ...);
int __fprintf_chk(FILE* stream, int flag, const char* format, ...);
int __snprintf_chk(char* to, size_t size, int flag, size_t room, const char* format, ...);

int __sprintf_chk(char* to, int flag, size_t room, const char* format, ...);
int __vprintf_chk(int flag, const char* format, va_list arguments);
int __vfprintf_chk(FILE* stream, int flag, const char* format, va_list arguments);
int __vsprintf_chk(char* to, int flag, size_t room, const char* format, va_list arguments);
int __vsnprintf_chk(char* to, size_t size, int flag, size_t room, const char* format, va_list arguments);
// Under these names no header or compiler turns them into something else.
void* checked_copy(void* to, const void* from, size_t size, size_t room) __asm__("__memcpy_chk");
void* checked_fill(void* to, int byte, size_t size, size_t room) __asm__("__memset_chk");
int library_atoi(const char* text) __asm__("atoi");
int library_putchar(int letter) __asm__("putchar");
int library_vprintf(const char* format, va_list arguments) __asm__("vprintf");
void* library_bsearch(const void* key, const void* elements, size_t count, size_t size,
                      int (*order)(const void*, const void*)) __asm__("bsearch");

static char text[64] = "a needle in a haystack", twin[64] = "a needle in a haystack", part[16] = "needle";
static char digits[16] = "12345 rest", format[32] = "%d %s %.*s %g %Lg|", to[128];
static wchar_t wide_text[16] = L"needle";
static char* end;
static void* block;
static const void* found;
static long result;
static int numbers[5] = {4, 1, 5, 2, 3};

static void byte_cases(void) {
  CASE(memcpy(to, text, 23));
  CASE(memmove(to + 1, to, 23));
  CASE(memset(to, 7, 9));
  CASE(checked_copy(to, text, 9, sizeof to));
  CASE(checked_fill(to, 1, 11, sizeof to));
  CASE(bzero(to + 3, 5));
  CASE(result = memcmp(text, twin, 22));
  CASE(found = memchr(text, 'y', 22));
  CASE(found = memchr(text, 'z', 22));
  CASE(result = strlen(text));
  CASE(result = strnlen(text, 40));
  CASE(result = strcmp(text, twin));
  CASE(result = strncmp(text, twin, 9));
  CASE(found = strchr(text, 'h'));
  CASE(found = strrchr(text, 'a'));
  CASE(found = strstr(text, part));
  CASE(strcpy(to, text));
  CASE(found = stpcpy(to, part));
  CASE(strcat(to, text));
  CASE(strncat(to, text, 5));
  CASE(result = wcslen(wide_text));
  CASE(strncpy(to, part, 12));
  CASE(result = strtol(digits, &end, 10));
  CASE(result = strtoll(digits, &end, 16));
  CASE(result = strtoul(digits, &end, 8));
  CASE(result = strtoull(digits, NULL, 0));
  CASE(result = library_atoi(digits));
}

static int by_value(const void* a, const void* b) { return *(const int*)a - *(const int*)b; }

static void allocation_cases(void) {
  CASE(block = malloc(40));
  CASE(memcpy(block, text, 40));
  CASE(block = realloc(block, 100));
  CASE(result = malloc_usable_size(block));
  CASE(free(block));
  CASE(block = calloc(3, 7));
  CASE(block = aligned_alloc(64, 64));
  CASE(result = posix_memalign(&block, 128, 10));
  CASE(block = strdup(text));
  CASE(block = __turnstile_allocate_for_good(8));
  CASE(qsort(numbers, 5, sizeof numbers[0], by_value));
  CASE(found = library_bsearch(&numbers[3], numbers, 5, sizeof numbers[0], by_value));
  CASE(block = memalign(32, 5));
}

static int listed(int way, const char* pattern, ...) {
  va_list arguments;
  va_start(arguments, pattern);
  int length = 0;
  if (way == 0) length = vsnprintf(to, sizeof to, pattern, arguments);
  if (way == 1) length = vsprintf(to, pattern, arguments);
  if (way == 2) length = __vsnprintf_chk(to, sizeof to, 1, sizeof to, pattern, arguments);
  if (way == 3) length = __vsprintf_chk(to, 1, sizeof to, pattern, arguments);
  if (way == 4) length = vfprintf(stdout, pattern, arguments);
  if (way == 5) length = library_vprintf(pattern, arguments);
  if (way == 6) length = __vfprintf_chk(stdout, 1, pattern, arguments);
  if (way == 7) length = __vprintf_chk(1, pattern, arguments);
  va_end(arguments);
  return length;
}

#define ARGUMENTS format, numbers[0], part, 4, text, 1.5, 2.5L
static void printing_cases(void) {
  CASE(result = snprintf(to, sizeof to, ARGUMENTS));
  CASE(result = snprintf(to, 5, ARGUMENTS));
  CASE(result = __snprintf_chk(to, sizeof to, 1, sizeof to, ARGUMENTS));
  CASE(result = sprintf(to, ARGUMENTS));
  CASE(result = __sprintf_chk(to, 1, sizeof to, ARGUMENTS));
  CASE(result = sprintf(to, "%2$.3s%1$n", &numbers[0], text));
  for (int way = 0; way < 8; ++way) CASE_READING(part, 7, result = listed(way, ARGUMENTS));
  CASE_READING(part, 7, printf(ARGUMENTS));
  CASE_READING(text, 4, fprintf(stderr, ARGUMENTS));
  CASE_READING(format, 19, __printf_chk(1, ARGUMENTS));
  CASE_READING(part, 7, __fprintf_chk(stderr, 1, ARGUMENTS));
  CASE_READING(text, 23, puts(text));
  CASE_READING(text, 23, fputs(text, stdout));
  CASE_READING(text, 23, perror(text));
  CASE_READING(text, 12, fwrite(text, 3, 4, stdout));
  CASE(result = library_putchar(text[0]) + fputc(text[1], stdout));
  CASE(fflush(stdout));
  CASE(setbuf(stdout, NULL); result = setvbuf(stdout, NULL, _IONBF, 0));
}

static struct Odd {
  char bytes[3];
} odd, odd_value = {{1, 2, 3}}, odd_read;
static unsigned __int128 wide;
static struct __attribute__((aligned(16))) {
  long before;
  struct Pair {
    long low, high;
  } pair;
} off_line;
static _Alignas(16) struct Pair pair = {1, 2};
unsigned __int128 library_load_16(void* object, int order) __asm__("__atomic_load_16");

static void atomic_cases(void) {
  // A plain read straight after an atomic one is not the copy that Clang leaves.
  CASE(__atomic_load_n(&numbers[1], __ATOMIC_RELAXED); result = numbers[1]);
  CASE(__atomic_load_n(&numbers[1], __ATOMIC_ACQUIRE); numbers[1] += 2);
  CASE(result = __atomic_load_n(&wide, __ATOMIC_ACQUIRE); result += wide);
  CASE(result = library_load_16(&pair, __ATOMIC_RELAXED));
  CASE(result = __atomic_compare_exchange_n(&numbers[1], &numbers[2], 9, 0, 5, 5));
  CASE(result = __atomic_compare_exchange(&pair, &off_line.pair, &off_line.pair, 0, 5, 5));
  CASE(__atomic_store(&odd, &odd_value, __ATOMIC_RELEASE));
  CASE(__atomic_load(&odd, &odd_read, __ATOMIC_ACQUIRE));
  CASE(__atomic_exchange(&odd, &odd_read, &odd_value, __ATOMIC_ACQ_REL));
  CASE(odd_read.bytes[0] = 9; result = __atomic_compare_exchange(&odd, &odd_read, &odd_value, 0, 5, 5));
}

#if defined(__AVX2__)
static _Alignas(32) float floats[16] = {1, 2, 3, 4, 5, 6, 7, 8, 9}, float_results[8];
static _Alignas(32) double doubles[4] = {1, 2, 3, 4}, double_results[4];
static __m256i integers = {0x0102030405060708, 0x1112131415161718, 0x2122232425262728, 4}, integer_results;

static void intrinsic_cases(void) {
  __m128i* const half = (__m128i*)&integers;
  CASE(_mm256_storeu_ps(float_results, _mm256_sqrt_ps(_mm256_loadu_ps(floats + 1))));
  CASE(_mm256_store_ps(float_results, _mm256_cvtepi32_ps(_mm256_load_si256(&integers))));
  CASE(_mm256_store_ps(float_results, _mm256_broadcast_ss(&floats[3])));
  CASE(_mm256_store_ps(float_results, _mm256_broadcast_ps((const __m128*)floats)));
  CASE(_mm256_store_pd(double_results, _mm256_broadcast_sd(&doubles[2])));
  CASE(_mm256_store_pd(double_results, _mm256_cvtps_pd(_mm_load_ps(floats))));
  CASE(_mm_store_ps(float_results, _mm256_cvtpd_ps(_mm256_load_pd(doubles))));
  CASE(_mm_storeh_pi((__m64*)float_results, _mm_loadl_pi(_mm_load_ps(floats), (const __m64*)&floats[6])));
  CASE(_mm_store_sd(double_results, _mm_loaddup_pd(&doubles[1])));
  CASE(_mm_store_ss(float_results, _mm_load_ss(&floats[5])));
  CASE(integer_results = _mm256_cvtepu8_epi32(_mm_loadl_epi64(half)));
  CASE(integer_results = _mm256_lddqu_si256((const __m256i*)text));
  CASE(integer_results = _mm256_shuffle_epi8(integers, _mm256_stream_load_si256(&integers)));
  CASE(integer_results = _mm256_sll_epi32(integers, _mm_cvtsi32_si128(numbers[0])));
  CASE(integer_results = _mm256_inserti128_si256(integers, half[0], 1));
  CASE(result = _mm256_movemask_epi8(_mm256_cmpeq_epi8(integers, _mm256_loadu_si256((void*)&integers))));
  CASE(result = _mm_crc32_u8(numbers[0], text[2]) + _mm_popcnt_u32(numbers[3]) + _mm_extract_epi16(*half, 3));
  CASE(_mm_stream_si32(&numbers[4], 77); _mm256_stream_ps(float_results, _mm256_load_ps(floats));
       _mm_sfence());
  CASE(_mm_prefetch(text, _MM_HINT_T0); _mm_pause());
}
#else
static void intrinsic_cases(void) {}
#endif

void run_written_cases(void) {
  byte_cases();
  allocation_cases();
  printing_cases();
  atomic_cases();
  intrinsic_cases();
}
