"""The STM32L476 direct-sampling receiver, firmware 1.0.0: a model of its arithmetic, and its theory."""
