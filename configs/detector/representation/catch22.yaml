# catch22 with mean and spread; needs the extra catch22.
name: catch22
samples: 2000
