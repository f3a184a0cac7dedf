Optimal - objective value 9.22727273
      0 x                              2.5               2.4545455
      1 a_long_column_name      0.95454545            2.220446e-16
      2 idle                             0                      -1
      3 free                   -0.18181818                       0
