# PatchCore's memory bank.
name: coreset
share: 0.1
most: 2000
