NAME          LP       VALUES
 XU a              atmost     5.          
 XL b              atleast     5.          
 XL c              low     3.          
 XU d              high     7.          
 UL top      _dummy_     3.          
 UL negative      _dummy_      -2.        
 BS unused      _dummy_     0.0         
ENDATA
