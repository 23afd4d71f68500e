"""HIV and chronic disease in Zimbabwe, after Smit 2018."""
