/* The choices that the options database offers. Each list is followed by its names, in the form PetscOptionsEnum() takes. */
#pragma once

#include <ssrsys.h>

typedef enum {
  SSR_PRODUCT_AUTO,
  SSR_PRODUCT_MATMATMULT,
  SSR_PRODUCT_TRANSPOSE,
  SSR_PRODUCT_SYMMETRIC,
  SSR_PRODUCT_SCALAPACK
} SSRProductType;
SSR_EXTERN const char *const SSRProductTypes[];

typedef enum {
  SSR_NS_AUTO,
  SSR_NS_CLASSIC,
  SSR_NS_SCALED
} SSRNSVariant;
SSR_EXTERN const char *const SSRNSVariants[];

typedef enum {
  SSR_PRECISION_AUTO,
  SSR_PRECISION_DOUBLE,
  SSR_PRECISION_SINGLE
} SSRPrecision;
SSR_EXTERN const char *const SSRPrecisions[];

typedef enum {
  SSR_SHIFT_MIDPOINT,
  SSR_SHIFT_DAMPED,
  SSR_SHIFT_REUSE,
  SSR_SHIFT_FIXED,
  SSR_SHIFT_ZERO,
  SSR_SHIFT_USER
} SSRShiftType;
SSR_EXTERN const char *const SSRShiftTypes[];

typedef enum {
  SSR_SCALE_SPECTRAL,
  SSR_SCALE_INF,
  SSR_SCALE_ONE
} SSRScaleType;
SSR_EXTERN const char *const SSRScaleTypes[];

typedef enum {
  SSR_MOMENTUM_HEAVYBALL,
  SSR_MOMENTUM_NESTEROV
} SSRMomentumType;
SSR_EXTERN const char *const SSRMomentumTypes[];
