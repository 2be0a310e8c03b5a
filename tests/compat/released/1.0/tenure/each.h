/* Applies a macro to each of up to 32 arguments. Support for TN_STRUCT and TN_ROOTS. */
#ifndef TENURE_EACH_H
#define TENURE_EACH_H

#define TN_JOIN_(a, b) TN_JOIN_NOW_(a, b)
#define TN_JOIN_NOW_(a, b) a##b

/* TN_EACH_(m, x, skipped, a, b) is m(x, a) m(x, b). The skipped argument lets the list be empty
 * in ISO C. */
#define TN_EACH_(m, x, ...) TN_JOIN_(TN_EACH_, TN_COUNT_(__VA_ARGS__))(m, x, __VA_ARGS__)

/* The number of arguments after the first. */
#define TN_COUNT_(...)                                                                            \
    TN_PICK_(__VA_ARGS__, 32_, 31_, 30_, 29_, 28_, 27_, 26_, 25_, 24_, 23_, 22_, 21_, 20_, 19_,   \
             18_, 17_, 16_, 15_, 14_, 13_, 12_, 11_, 10_, 9_, 8_, 7_, 6_, 5_, 4_, 3_, 2_, 1_, 0_, \
             ~)
#define TN_PICK_(x, a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11, a12, a13, a14, a15, a16, a17,    \
                 a18, a19, a20, a21, a22, a23, a24, a25, a26, a27, a28, a29, a30, a31, a32, count, \
                 ...)                                                                              \
    count

#define TN_EACH_0_(m, x, s)
#define TN_EACH_1_(m, x, s, a) m(x, a)
#define TN_EACH_2_(m, x, s, a, ...) m(x, a) TN_EACH_1_(m, x, s, __VA_ARGS__)
#define TN_EACH_3_(m, x, s, a, ...) m(x, a) TN_EACH_2_(m, x, s, __VA_ARGS__)
#define TN_EACH_4_(m, x, s, a, ...) m(x, a) TN_EACH_3_(m, x, s, __VA_ARGS__)
#define TN_EACH_5_(m, x, s, a, ...) m(x, a) TN_EACH_4_(m, x, s, __VA_ARGS__)
#define TN_EACH_6_(m, x, s, a, ...) m(x, a) TN_EACH_5_(m, x, s, __VA_ARGS__)
#define TN_EACH_7_(m, x, s, a, ...) m(x, a) TN_EACH_6_(m, x, s, __VA_ARGS__)
#define TN_EACH_8_(m, x, s, a, ...) m(x, a) TN_EACH_7_(m, x, s, __VA_ARGS__)
#define TN_EACH_9_(m, x, s, a, ...) m(x, a) TN_EACH_8_(m, x, s, __VA_ARGS__)
#define TN_EACH_10_(m, x, s, a, ...) m(x, a) TN_EACH_9_(m, x, s, __VA_ARGS__)
#define TN_EACH_11_(m, x, s, a, ...) m(x, a) TN_EACH_10_(m, x, s, __VA_ARGS__)
#define TN_EACH_12_(m, x, s, a, ...) m(x, a) TN_EACH_11_(m, x, s, __VA_ARGS__)
#define TN_EACH_13_(m, x, s, a, ...) m(x, a) TN_EACH_12_(m, x, s, __VA_ARGS__)
#define TN_EACH_14_(m, x, s, a, ...) m(x, a) TN_EACH_13_(m, x, s, __VA_ARGS__)
#define TN_EACH_15_(m, x, s, a, ...) m(x, a) TN_EACH_14_(m, x, s, __VA_ARGS__)
#define TN_EACH_16_(m, x, s, a, ...) m(x, a) TN_EACH_15_(m, x, s, __VA_ARGS__)
#define TN_EACH_17_(m, x, s, a, ...) m(x, a) TN_EACH_16_(m, x, s, __VA_ARGS__)
#define TN_EACH_18_(m, x, s, a, ...) m(x, a) TN_EACH_17_(m, x, s, __VA_ARGS__)
#define TN_EACH_19_(m, x, s, a, ...) m(x, a) TN_EACH_18_(m, x, s, __VA_ARGS__)
#define TN_EACH_20_(m, x, s, a, ...) m(x, a) TN_EACH_19_(m, x, s, __VA_ARGS__)
#define TN_EACH_21_(m, x, s, a, ...) m(x, a) TN_EACH_20_(m, x, s, __VA_ARGS__)
#define TN_EACH_22_(m, x, s, a, ...) m(x, a) TN_EACH_21_(m, x, s, __VA_ARGS__)
#define TN_EACH_23_(m, x, s, a, ...) m(x, a) TN_EACH_22_(m, x, s, __VA_ARGS__)
#define TN_EACH_24_(m, x, s, a, ...) m(x, a) TN_EACH_23_(m, x, s, __VA_ARGS__)
#define TN_EACH_25_(m, x, s, a, ...) m(x, a) TN_EACH_24_(m, x, s, __VA_ARGS__)
#define TN_EACH_26_(m, x, s, a, ...) m(x, a) TN_EACH_25_(m, x, s, __VA_ARGS__)
#define TN_EACH_27_(m, x, s, a, ...) m(x, a) TN_EACH_26_(m, x, s, __VA_ARGS__)
#define TN_EACH_28_(m, x, s, a, ...) m(x, a) TN_EACH_27_(m, x, s, __VA_ARGS__)
#define TN_EACH_29_(m, x, s, a, ...) m(x, a) TN_EACH_28_(m, x, s, __VA_ARGS__)
#define TN_EACH_30_(m, x, s, a, ...) m(x, a) TN_EACH_29_(m, x, s, __VA_ARGS__)
#define TN_EACH_31_(m, x, s, a, ...) m(x, a) TN_EACH_30_(m, x, s, __VA_ARGS__)
#define TN_EACH_32_(m, x, s, a, ...) m(x, a) TN_EACH_31_(m, x, s, __VA_ARGS__)

#endif
