#pragma once

#include <span>
#include <string>

#include <madmm/io.hpp>

#include "io/text/records.hpp"

// These read graphs and matrices that are listed entry by entry.

namespace madmm::io {

/// Returns what is expected of a list of edges.
Expectation edge_expectation();

/// Says whether the header names columns for both ends of an edge, as "source,target" does.
bool has_edge_header(const Records& records);

/// Reads rows of two nodes and perhaps a weight, as an undirected graph. An edge that is listed again, either
/// way round, counts once. Nodes that are all numbered come in rising order, and others by first appearance.
DomainFile read_edge_list(const Table& table, const Reading& reading = {});
/// Reads the same from an array, which the file `name` held.
DomainFile read_edge_list(const Matrix& rows, const std::string& name);

/// Reads an operator from rows of i, j and a value, counted from 0 or 1. One triangle stands for both.
DomainFile read_triplets(const Table& table, const Reading& reading);
DomainFile read_triplets(const Matrix& rows, const std::string& name);

}  // namespace madmm::io
