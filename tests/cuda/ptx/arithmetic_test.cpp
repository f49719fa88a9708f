// The corners in which PTX differs from C++, with the results that NVIDIA's manual gives.

#include "cuda/ptx/arithmetic.hpp"

#include <gtest/gtest.h>

#include "cuda/ptx/thread.hpp"

namespace ptx {
namespace {

constexpr f32 no_number = std::numeric_limits<f32>::quiet_NaN();

TEST(PtxArithmetic, ShiftsGoBeyondTheWidth) {
  EXPECT_EQ(shift_left(1U, 31), 0x80000000);
  EXPECT_EQ(shift_left(1U, 32), 0);
  EXPECT_EQ(shift_right(~u64{0}, 64), 0);
  EXPECT_EQ(shift_right(-8, 1), -4);
  EXPECT_EQ(shift_right(-8, 1000), -1);
}

TEST(PtxArithmetic, ProductsAndSumsKeepTheirHighPart) {
  EXPECT_EQ(high_product(~u64{0}, ~u64{0}), ~u64{1});
  EXPECT_EQ(high_product(s64{-1}, s64{2}), -1);
  bool carry = false;
  EXPECT_EQ(add_with_carry(~u64{0}, 1, false, carry), 0);
  EXPECT_EQ(add_with_carry(5, ~u64{0}, carry, carry), 5);
  EXPECT_EQ(add_with_carry(5, 0, carry, carry), 6);
  EXPECT_FALSE(carry);
  EXPECT_THROW(divisor(0U), Fault);
}

TEST(PtxArithmetic, BitFieldsEndAtTheTopBit) {
  EXPECT_EQ(extract_bits(0xABCD1234U, 24, 16), 0xAB);
  EXPECT_EQ(extract_bits(0xABCD1234U, 0x104, 0x108), 0x23);
  EXPECT_EQ(insert_bits(0x1234U, 0xAAAAAAAAU, 24, 16), 0x34AAAAAA);
  EXPECT_EQ(insert_bits(0x1234U, 0xAAAAAAAAU, 4, 0), 0xAAAAAAAA);
  EXPECT_EQ(permute(0x33221100, 0x77665584, 0xC471), 0xFF847711);
  EXPECT_EQ(reverse_bits(0x12345678), 0x1E6A2C48);
  EXPECT_EQ(shift_to_top(1U), 31);
  EXPECT_EQ(shift_to_top(0U), ~0U);
}

TEST(PtxArithmetic, ExtremesPreferNumbersAndOrderZeros) {
  for (const auto extreme : {minimum<f32>, maximum<f32>}) {
    EXPECT_EQ(extreme(no_number, 2), 2);
    EXPECT_EQ(extreme(2, no_number), 2);
    EXPECT_TRUE(std::isnan(extreme(no_number, no_number)));
  }
  EXPECT_TRUE(std::signbit(minimum(0.0, -0.0)) && std::signbit(minimum(-0.0, 0.0)));
  EXPECT_FALSE(std::signbit(maximum(0.0, -0.0)) || std::signbit(maximum(-0.0, 0.0)));
}

TEST(PtxArithmetic, ConversionsSaturate) {
  EXPECT_EQ(saturate(no_number), 0);
  EXPECT_EQ(saturate(1.5), 1);
  EXPECT_EQ(truncate<s32>(-2.9F), -2);
  EXPECT_EQ(truncate<s32>(0x1p31F), 0x7FFFFFFF);
  EXPECT_EQ(truncate<u64>(-3.0), 0);
  EXPECT_EQ(truncate<s32>(no_number), 0);
  EXPECT_EQ(truncate<u64>(no_number), u64{1} << 63);
}

}  // namespace
}  // namespace ptx
