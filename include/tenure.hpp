/* Tenure for C++17. Include this header alone; all of <tenure.h> comes with it.
 *
 * A type parameter `V` is what a slot holds: a pointer to an object, in any encoding of values, or
 * an 8-byte tagged value. A pointer to a base class counts only if the base is at the object's
 * start. When memory runs out, these throw std::bad_alloc. Without exceptions they give a null
 * pointer or an empty object. */
#ifndef TENURE_HPP
#define TENURE_HPP

#include "tenure/cpp/attachment.hpp"
#include "tenure/cpp/make.hpp"
#include "tenure/cpp/members.hpp"
#include "tenure/cpp/roots.hpp"

#endif
