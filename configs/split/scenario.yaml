# The suite's protocol: few or many good cycles, the few spoiled by a bad one, or later cycles.
name: scenario
scenario: few           # many, spoiled or later
few: 20
many: 300
tested: 150             # the most good test cycles, and the most bad ones
