"""The identification study: simulate from known models, refit the rivals, count the wrong choices."""
