Optimal - objective value 9.22727273
      0 wood                     8.4545455                      -0
      1 a_long_ranged_row                9              0.31818182
      2 mix                              1              0.22727273
      3 loose                    3.2727273                      -0
      0 x                              2.5               2.4545455
      1 a_long_column_name      0.95454545            2.220446e-16
      2 idle                             0                      -1
      3 free                   -0.18181818                       0
