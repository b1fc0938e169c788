type: unanimous
description: Every specialist must approve, with at least 70% confidence.
threshold: 1
vetoEnabled: true
vetoThreshold: 1
minimumConfidence: 0.7
