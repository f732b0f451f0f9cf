# No test set: every good cycle serves fitting and calibration.
name: deploy
