"""Statistical methods: arrays in, frozen results out."""
