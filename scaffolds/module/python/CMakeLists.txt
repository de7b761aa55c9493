# A Python module needs no build. This file only lets the same commands serve every language.
cmake_minimum_required(VERSION 3.18)
project(NEW_NAME LANGUAGES NONE)
