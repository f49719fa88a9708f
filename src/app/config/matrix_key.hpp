#pragma once

#include "app/config/section.hpp"

namespace ptm {

/// A matrix as a list of rows, or the name of a matrix file. Its numbers enter the identity. With
/// `square`, a real file of twice the width is read as real and imaginary parts in turn.
Array read_matrix(const Section& table, std::string_view key, bool square);

/// Joins each two columns into one of complex numbers, as some programs write them. `name` is the
/// array's, for a note.
void join_alternating_columns(Array& array, const std::string& name);

/// A hash of the array that depends on its numbers alone, however they were written.
std::string content_of(const Array& array);

}  // namespace ptm
