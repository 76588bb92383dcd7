# What a traffic light shows to the stop lines that name it. A part of Signals, whose version it has.
int64 id

uint8 UNKNOWN=0
uint8 RED=1
uint8 AMBER=2
uint8 GREEN=3
uint8 light
