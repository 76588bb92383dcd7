"""What every layer builds on: compilation, vectors and files. It knows neither cars nor trees."""
