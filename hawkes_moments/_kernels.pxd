cdef double evaluate_point(int statistic, int n, const double *points, double width, double nu,
                           double a, double b, int start, double intensity,
                           double *gradient) noexcept nogil
cdef double evaluate_marked_point(int statistic, int n, const double *points, double width,
                                  double nu, double a, double b, const double *marks, int count,
                                  int start, double intensity, double *gradient) noexcept nogil
