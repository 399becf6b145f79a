"""What a fit returns: values, uncertainties and remarks."""
