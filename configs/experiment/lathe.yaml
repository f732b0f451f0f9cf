# A simulated lathe's SHDR log with planted tool failures, prepared as in Boltshauser 2023.
simulate: {process: lathe, good: 1200, bad: 24}
detector: deepant
split: chronological
group: {by: program}
screening: {action: skip}
events: {length_sigmas: 1}
