# Screw driving in time order, with each NOK cycle as an event that only earlier ones may predict.
extends: screw
data: {events: labels}
split: chronological
screening: {action: skip}
events: {ahead: 3, guard: 3}
rules: {window_cycles: 5}
