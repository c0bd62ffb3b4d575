"""What sqp-cma does about rounded and noisy values."""
