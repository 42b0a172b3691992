save_header_format_string("# Created by Octave 10.3.0");
K = sparse([4 -1; -2 3]); f = [2; 4]; n = 2; z = 1+2i; t = "two\n# name: lines"; e = []; yes = true; L = [true false; true true]; SL = sparse(L);
C = [1+2i 3; 4 5i]; I32 = int32([1 2; 3 4]); u8 = uint8(7); S = single([1.5 2; 3 4]); D = eye(2)*3; CD = eye(2)*(1+1i); P = eye(3)(:, [2 3 1]); Q = eye(3)([2 3 1], :);
r = 1:2:5; r2 = 0:0.1:0.3; r3 = 5:-2:0; r4=-(0:2); cube = zeros(2,1,2); h = @(x) x + n; c = {1, [1 2; 3 4]; "a", {[5 6]}}; s.title = 'it'; s.A = [1 2; 3 4]; s.in.v = [7 8]; sa(1).K = [1 0; 0 1]; sa(2).K = [2 0; 0 2];
global G; G = [1 2 3]; nn = [1 NaN; NA Inf]; names = ["ab"; "cd"]; es = ""; ec = cell(0,3); z3=zeros(0,3); last = [9 8]; found = find([1 0 1]);
save workspace.mat
