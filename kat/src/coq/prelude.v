(* Written by katval. Check it with coqc and Damien Pous's RelationAlgebra library. *)
From RelationAlgebra Require Import kleene kat kat_tac.

Section Statement.
Context {X: kat.ops} {L: kat.laws X}.

Local Lemma forth {n m} {x y: X n m}: x ≡ y -> x ≦ y.
Proof. intro H. now rewrite H. Qed.
Local Lemma back {n m} {x y: X n m}: x ≡ y -> y ≦ x.
Proof. intro H. now rewrite H. Qed.
Local Lemma same {n m} (x: X n m): x ≦ x.
Proof. reflexivity. Qed.
Local Lemma chain {n m} {x y z: X n m}: x ≦ y -> y ≦ z -> x ≦ z.
Proof. intros H H'. now rewrite H. Qed.
Local Lemma neither {n m} {x y: X n m}: x ≦ 0 -> y ≦ 0 -> x + y ≦ 0.
Proof. intros H H'. rewrite H, H'. kat. Qed.
Local Lemma widen {n m} (x y: X n m) {w z: X n m}: x ≦ y -> w ≦ x -> y ≦ z -> w ≦ z.
Proof. intros H H' H''. now rewrite H', H. Qed.

Local Ltac equal := lazymatch goal with |- ?x ≦ ?x => exact (same x) end.
Local Ltac tidy := first [equal | kat].
Local Ltac within H :=
  first [ equal
        | lazymatch type of H with ?x ≦ ?y => lazymatch goal with |- x ≦ y => exact H end end
        | lazymatch goal with
          | |- _ ⋅ _ ≦ _ => apply dot_leq
          | |- _ + _ ≦ _ => apply cup_leq
          | |- _ ^* ≦ _ => apply str_leq
          end; within H ].
