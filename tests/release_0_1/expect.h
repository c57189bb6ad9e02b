#ifndef MADMM_RELEASE_EXPECT_H
#define MADMM_RELEASE_EXPECT_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), exit(1)))
#define EXPECT_NEAR(value, truth, slack) EXPECT(fabs((value) - (truth)) <= (slack))

#endif
