// IT++'s sphere decoder on a batch of square ±1 problems, for ctypes.
#include <itpp/itcomm.h>

// Searches the augmented system [H; ridge I], [y; 0], which has the same minimiser.
extern "C" int decode(int batch, int n, const double *H, const double *y, double ridge,
                      double radius, double step, double *symbols) {
  itpp::ND_UPAM modem(n, 2);
  itpp::mat channel = itpp::zeros(2 * n, n);
  itpp::vec received = itpp::zeros(2 * n);
  itpp::QLLRvec decided;
  for (int b = 0; b < batch; b++) {
    for (int i = 0; i < n; i++) {
      received(i) = y[b * n + i];
      channel(n + i, i) = ridge;
      for (int j = 0; j < n; j++) channel(i, j) = H[(b * n + i) * n + j];
    }
    if (modem.sphere_decoding(received, channel, radius, 1e4, step, decided) != 0) return 1;
    for (int i = 0; i < n; i++) symbols[b * n + i] = decided(i) > 0 ? 1.0 : -1.0;
  }
  return 0;
}
