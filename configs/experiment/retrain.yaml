# Retrain with operators' labels. Give data.path, and the old model as against=FOLDER.
detector: weak_sad
split: random
