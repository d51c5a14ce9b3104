#pragma once

#include "common/mix.h"
