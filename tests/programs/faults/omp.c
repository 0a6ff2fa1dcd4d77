// expect: data-race|refused
// flags: --compiler-option=-fopenmp
// repaired: refused
// Two OpenMP threads increment one int without a lock (build with -fopenmp).
int n;
int main(void) {
#pragma omp parallel for num_threads(2)
  for (int i = 0; i < 2; i++) {
#ifdef FIXED
#pragma omp atomic
#endif
    n++;
  }
  return n != 2;
}
