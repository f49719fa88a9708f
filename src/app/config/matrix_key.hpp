#pragma once

#include "app/config/section.hpp"

namespace ptm {

/// A matrix as a list of rows, or the name of a matrix file. Its numbers enter the identity. With
/// `square`, a real file of twice the width is read as real and imaginary parts in turn.
Array read_matrix(const Section& table, std::string_view key, bool square);

/// Some programs write each complex number as two columns. `name` is that of the array, for a note.
void join_alternating_columns(Array& array, const std::string& name);

/// The same for the same numbers, however they were written.
std::string content_of(const Array& array);

}  // namespace ptm
