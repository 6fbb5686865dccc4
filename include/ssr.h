/* SSR finds stationary points of a prescribed Morse index. This header brings in the whole interface. */
#pragma once

#include <ssrcontinuation.h>
#include <ssrdriver.h>
#include <ssrio.h>
#include <ssrlandscape.h>
#include <ssrlevels.h>
#include <ssrmolecule.h>
#include <ssrpath.h>
#include <ssrreflector.h>
#include <ssrsolver.h>
#include <ssrsnes.h>
